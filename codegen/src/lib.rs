//! The code generator of gc0: typed IR and checks to an executable.
