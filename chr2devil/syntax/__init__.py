"""Text to terms and back: decoding, tokens, operators, the reader and the writer."""
