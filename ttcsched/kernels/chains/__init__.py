"""The dynamic programmes that find one request's best chain, or weigh all its chains."""
