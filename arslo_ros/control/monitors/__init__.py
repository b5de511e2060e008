"""Each monitor takes samples and returns a finding. None of them acts."""
