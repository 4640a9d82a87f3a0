"""Traffic in the circuit and on the runway, at any airfield and pressure."""
