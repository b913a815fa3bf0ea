"""What has S-parameters: a design, or data."""
