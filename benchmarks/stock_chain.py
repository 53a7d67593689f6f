"""The Huygens relay by stock GNU Radio loops and gr-satellites' deframer, told the carrier.

Run as: stock_chain.py CI16_FILE SAMPLE_RATE CARRIER_HZ. Prints the number of frames.
"""

import sys
from argparse import ArgumentParser

import numpy as np
from gnuradio import analog, blocks, digital, gr, pdu
from gnuradio.filter import firdes, freq_xlating_fir_filter_fcf


def main(path: str, rate: float, carrier_hz: float) -> None:
    # gr-satellites 4.4 uses the names of GNU Radio 3.9.
    blocks.byte_t, blocks.float_t = gr.types.byte_t, gr.types.float_t
    blocks.tagged_stream_to_pdu = pdu.tagged_stream_to_pdu
    blocks.pdu_to_tagged_stream = pdu.pdu_to_tagged_stream
    from satellites.components.deframers import ccsds_concatenated_deframer

    parser = ArgumentParser()
    ccsds_concatenated_deframer.add_options(parser)
    deframer = ccsds_concatenated_deframer(
        frame_size=892,
        rs_basis="dual",
        rs_interleaving=4,
        scrambler="none",
        options=parser.parse_args([]),
    )
    decimation, turn = 6, 2 * np.pi / rate
    each = rate / decimation / 16384
    matched = np.convolve(np.ones(round(rate / 16384)), firdes.low_pass(1, rate, 30e3, 30e3))
    matched *= -1  # the deframer takes one polarity only
    graph, frames = gr.top_block(), blocks.message_debug()
    graph.connect(
        blocks.file_source(2 * gr.sizeof_short, path),
        blocks.interleaved_short_to_complex(True, False, 2000),
        blocks.rotator_cc(-turn * carrier_hz),
        analog.pll_carriertracking_cc(1e-3, 500 * turn, -500 * turn),
        blocks.complex_to_imag(),
        freq_xlating_fir_filter_fcf(decimation, matched.tolist(), 131072, rate),
        analog.agc_cc(1e-3, 1, 1),
        digital.symbol_sync_cc(
            digital.TED_SIGNAL_TIMES_SLOPE_ML,
            each,
            2e-3,
            1,
            0.5,
            0.01,
            1,
            digital.constellation_bpsk().base(),
            digital.IR_MMSE_8TAP,
        ),
        digital.costas_loop_cc(5e-3, 2),
        blocks.complex_to_real(),
        deframer,
    )
    graph.msg_connect(deframer, "out", frames, "store")
    graph.run()
    print(frames.num_messages())


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]), float(sys.argv[3]))
