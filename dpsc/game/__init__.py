"""All coalitions: their payoffs, the sharing rules, the workers and the cache."""
