"""Linear reasoning, with HiGHS. It is imported only when one of these starts."""
