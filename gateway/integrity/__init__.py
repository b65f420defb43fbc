"""`gateway check`: find stored records that break an invariant, and mend them."""
