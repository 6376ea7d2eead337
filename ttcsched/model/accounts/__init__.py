"""What a schedule holds, sends and costs, in exact arithmetic."""
