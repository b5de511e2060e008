"""What has been learned, kept in a file and read back."""
