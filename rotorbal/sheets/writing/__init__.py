"""From values to pages and input forms."""
