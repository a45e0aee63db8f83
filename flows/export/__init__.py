"""What people take away: quotes, workbooks, query results and summaries."""
