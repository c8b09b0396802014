"""The phase sequence and its uses: kernel filters, amplification, amplitude estimation."""
