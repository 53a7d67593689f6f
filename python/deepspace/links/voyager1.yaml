name: Voyager 1
modulation: pcm/psk/pm
subcarrier_hz: 22500
symbol_rate: 320
convolutional: nasa-dsn
sync_marker: "03915ED3"
marker_in_frame: true
frame_bytes: 960
frequencies_hz: 8420.216e6
source: "Settings of amateur decoders: SatDump's pipelines and Daniel Estévez's flowgraphs"
proven: coding on a real recording; carrier and subcarrier in simulation
