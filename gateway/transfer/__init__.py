"""`files` reads entries, `shapes` makes items of them, `importing` stores those."""
