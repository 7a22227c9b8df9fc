"""The numbers behind the lessons: small problems, solved in float64 by the same rules as any other."""
