"""Where samples come from. Amplifiers, recordings and the simulated person are interchangeable."""
