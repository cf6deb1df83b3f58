"""From a file to stored readings: reading, matching, a preview, then an import that is all or nothing."""
