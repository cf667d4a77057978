"""What the certificates and data sheets of the laboratory's standards say."""
