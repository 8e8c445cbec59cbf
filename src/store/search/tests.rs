//! Query plans, the time limit, and seeded noise.
