"""The results of the analysis in English, in the user's own names. The formats lay out what is made here."""
