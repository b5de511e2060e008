# The largest errors of one joint. 0 asks for the default, and -1 for none.
string name
float64 position
float64 velocity
float64 acceleration
