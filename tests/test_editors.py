"""The lines of set-up in the manual, in real editors. Each sees the loop, takes the quick fix, and sees the loop go."""

import shutil
import subprocess

import pytest
from support import ROOT, blocks, with_the_command

pytestmark = pytest.mark.slow

MANUAL = (ROOT / "docs" / "editors.md").read_text(encoding="utf-8")
PROGRAM = "count(0).\ncount(N) :- _ = '😀', M is N - 1, count(M).\n"
REPAIRED = PROGRAM.replace("_ =", "N > 0, _ =")

NEOVIM = """
local function until_(holds) assert(vim.wait(300000, holds, 50)) end
local done, fault = pcall(function()
  until_(function() return #vim.diagnostic.get(0) > 0 end)
  local loop = vim.diagnostic.get(0)[1]
  local line = vim.api.nvim_buf_get_lines(0, loop.lnum, loop.lnum + 1, true)[1]
  io.stdout:write(line:sub(loop.col + 1, loop.end_col), "\\n")
  vim.api.nvim_win_set_cursor(0, { loop.lnum + 1, loop.col })
  vim.ui.select = function(items, _, choose) choose(items[1]) end
  vim.lsp.buf.code_action()
  until_(function() return vim.bo.modified and #vim.diagnostic.get(0) == 0 end)
  vim.cmd("silent write")
end)
if not done then io.stderr:write(fault) end
vim.cmd("qall!")
"""
EMACS = """
(defun until (holds)
  (with-timeout (300 (error "No answer"))
    (while (not (funcall holds)) (flymake-start) (accept-process-output nil 0.1))))
(find-file "prog.pl")
(run-hooks 'post-command-hook) ; as after a command that is typed
(until #'flymake-diagnostics)
(let ((loop (car (flymake-diagnostics))))
  (princ (format "%s\\n" (buffer-substring (flymake-diagnostic-beg loop) (flymake-diagnostic-end loop))))
  (goto-char (flymake-diagnostic-beg loop)))
(advice-add 'completing-read :override (lambda (_ items &rest _) (caar items)))
(setq eglot-confirm-server-initiated-edits nil)
(let ((last-nonmenu-event ?a)) (call-interactively #'eglot-code-actions))
(save-buffer)
(until (lambda () (not (flymake-diagnostics))))
"""


def edited(folder, *words):
    """What the editor prints, and the file after it."""
    (folder / "prog.pl").write_text(PROGRAM, encoding="utf-8")
    own = {name: value for name, value in with_the_command().items() if not name.startswith("XDG_")}
    found = subprocess.run(
        words,
        cwd=folder,
        env=own | {"HOME": str(folder), "LC_ALL": "C.UTF-8"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
    )
    assert found.stdout.strip() == "count(M)", found.stderr
    return found.returncode, (folder / "prog.pl").read_text(encoding="utf-8")


@pytest.mark.skipif(shutil.which("nvim") is None, reason="Neovim is not installed")
def test_neovim(tmp_path):
    (tmp_path / "init.lua").write_text(*blocks("lua", MANUAL))
    (tmp_path / "session.lua").write_text(NEOVIM)
    words = ["nvim", "--headless", "-u", "init.lua", "-c", "luafile session.lua", "prog.pl"]
    assert edited(tmp_path, *words) == (0, REPAIRED)


@pytest.mark.skipif(shutil.which("emacs") is None, reason="Emacs is not installed")
def test_emacs(tmp_path):
    emacs = ["emacs", "--batch", "-f", "package-initialize"]
    if subprocess.run([*emacs, "--eval", "(require 'eglot)"], capture_output=True).returncode:
        pytest.skip("Eglot is not installed")
    (tmp_path / "init.el").write_text(*blocks("elisp", MANUAL))
    (tmp_path / "session.el").write_text(EMACS)
    assert edited(tmp_path, *emacs, "-l", "init.el", "-l", "session.el") == (0, REPAIRED)
