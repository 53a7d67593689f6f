name: Astrocast 9k6, FM audio
modulation: baseband
symbol_rate: 9600
reed_solomon: {depth: 5, basis: dual}
randomizer: true
frame_bytes: 1115
source: "Daniel Estévez's satellite-recordings"
proven: real recording
