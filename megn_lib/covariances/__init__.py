"""The statistics through which a signal shapes its NLI. They know no link."""
