# The probe relay's reference budget: Popken, Table 1.
power_dbw: 10.66
mismatch_loss_db: 0.20
circuit_loss_db: 0.22
antenna_gain_dbi: 3.46
frequency_hz: 2.04e9
distance_km: 60000
atmospheric_loss_db: 0.05
polarisation_loss_db: 0.19
pointing_loss_db: 0.0
g_over_t_db_k: 10.9
mod_index_rad: 1.34
symbol_rate: 16384
