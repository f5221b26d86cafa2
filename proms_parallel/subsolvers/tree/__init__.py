"""An exact branch and cut over HiGHS's LP. Floating point proposes, and integers decide."""
