"""A site's own form: adopting it once, and reading the copies that were filled in before."""
