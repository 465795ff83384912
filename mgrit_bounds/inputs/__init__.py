"""What users type and save: text files, names, numbers and expressions."""
