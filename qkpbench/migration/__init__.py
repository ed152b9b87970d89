"""All that knows of earlier releases. Every other module sees only today's formats."""
