"""Laurent polynomials: the public class, its text, and its values at numbers of any library."""
