// `node swipl.js PACKAGE GOAL FILE` is `swipl -g GOAL -t halt FILE`, on the SWI-Prolog in the package swipl-wasm.
// That sees only a file system in memory, into which the file is copied.

const fs = require("fs");
const path = require("path");

async function main([packagePath, goal, file]) {
  const swipl = await require(path.resolve(packagePath))({ arguments: ["-q"] });
  swipl.FS.writeFile("/program.pl", file ? fs.readFileSync(file) : "");
  // The goal is read after the load, under the program's operators.
  const answer = swipl.prolog.query("consult('/program.pl'), term_string(G, Text), user:G, nl", { Text: goal }).once();
  if (!answer.success || answer.error) {
    console.error(answer.message || "the goal failed");
    process.exitCode = 1;
  }
}

main(process.argv.slice(2));
