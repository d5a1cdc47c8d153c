"""Small edits that may repair a loop, and the test that an edit keeps what the program is for."""
