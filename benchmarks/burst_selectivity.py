# SPDX-License-Identifier: GPL-3.0-or-later
"""Where one A for all 48 subcarriers puts coded IF behind soft MMSE, with the channel known.

The receiver falls back on MMSE by itself, so IF without that choice is worked out here.
"""

from __future__ import annotations

import argparse

import numpy as np
from burst_link import add_channel_arguments, channel_sets, interval_channels, threshold
from gnuradio import intforce
from gnuradio.intforce.dsp.codes import ConvolutionalCode
from gnuradio.intforce.dsp.frames import Frame
from measuring import print_table
from numpy.typing import NDArray

SYMBOLS = 26


def adjoint(X: NDArray) -> NDArray:
    return X.conj().swapaxes(-1, -2)


def forced_errors(x: NDArray, Y: NDArray, H: NDArray, noise_var: float, rate: str) -> NDArray:
    """Which 4-QAM frames fail under the A that is best for the mean of M."""
    M = np.linalg.inv(np.eye(2) + adjoint(H) @ H / noise_var)
    mean_channel = adjoint(np.linalg.cholesky(np.linalg.inv(M.mean(axis=1)) - np.eye(2)))
    A = intforce.design(mean_channel, 1.0).A[:, None]
    noise = np.einsum("...ii->...i", A @ M @ adjoint(A)).real[..., None]
    error = (A @ M @ adjoint(H) @ Y / noise_var - A @ x) / np.sqrt(2)

    # The code is linear, so a row is right when its error alone decodes to zero.
    rails = np.stack([error.real, error.imag], axis=1)
    soft = (1 - 2 * abs(rails - 2 * np.round(rails / 2))) / noise[:, None]
    soft = soft.transpose(0, 1, 3, 4, 2).reshape(len(H), 4, -1)
    return ConvolutionalCode(soft.shape[-1], rate).decode(soft).any(axis=(1, 2))


def thresholds(taps: NDArray, code: str, target: float = 0.1) -> dict[str, float]:
    """Each receiver's SNR for the target frame error rate."""
    rng, frame = np.random.default_rng(0), Frame(2, 4, code, SYMBOLS, group=48)
    data = rng.integers(0, 256, (len(taps), frame.n_bytes), np.uint8)
    H, x = interval_channels(taps), frame.encode(data)
    clean = H @ x
    noise = rng.standard_normal((*x.shape[:-1], 2 * SYMBOLS)).view(complex) / np.sqrt(2)

    def loss(snr: float, receiver: str) -> float:
        noise_var = 2 / 10 ** (snr / 10)
        Y = clean + np.sqrt(noise_var) * noise
        if receiver == "always IF":
            return forced_errors(x, Y, H, noise_var, code.removeprefix("cc-")).mean()
        return (frame.decode(Y, H, noise_var, receiver) != data).any(axis=1).mean()

    receivers = "always IF", "mmse", "clll-svd"
    return {name: threshold(lambda snr, name=name: loss(snr, name), target) for name in receivers}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_channel_arguments(parser, [0, 0.25, 0.5, 1, 2, 4, 8])
    args = parser.parse_args()
    codes = "cc-1/2", "cc-3/4"
    print(f"SNR in dB for {args.loss:.0%} frame errors, always IF / mmse / clll-svd")
    rows = (
        [
            name,
            *(
                " / ".join(f"{x:.1f}" for x in thresholds(taps, code, args.loss).values())
                for code in codes
            ),
        ]
        for name, taps in channel_sets(args)
    )
    print_table(["channel", *codes], rows)


if __name__ == "__main__":
    main()
