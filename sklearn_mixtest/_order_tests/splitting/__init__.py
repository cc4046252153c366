"""What the EM-test and the modified EM test share, in the order in which they use it.

1. `overlap`: the overlap ω of the null components, and the form of the tuning formulas.
2. `regions`: the region to which each null component confines its two children.
3. `search`: the restricted maximum, with the children's shares of their parent's weight fixed.
4. `free_steps`: the unrestricted EM steps from that maximum.
"""
