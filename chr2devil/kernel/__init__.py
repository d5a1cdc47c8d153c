"""Claims, certificates, and the one function that checks a certificate against a claim."""
