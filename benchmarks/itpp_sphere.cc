// SPDX-License-Identifier: GPL-3.0-or-later
// IT++'s sphere decoder over a batch, for kernel_speed.py to call through ctypes.
#include <itpp/comm/modulator_nd.h>

#include <algorithm>

/*!
 * H is (count, n, n), and Y and X are (count, length, n): the real embedding, with rails
 * of unit energy. The search starts at `radius`, and widens until it finds a point.
 */
extern "C" void sphere_decode(int count,
                              int length,
                              int n,
                              int levels,
                              double radius,
                              const double* H,
                              const double* Y,
                              double* X)
{
    itpp::ND_UPAM pam(n, levels);
    itpp::QLLRvec bits;
    itpp::vec x;
    for (int k = 0; k < count; ++k, H += n * n) {
        const itpp::mat channel(H, n, n, true);
        for (int t = 0; t < length; ++t, Y += n, X += n) {
            pam.sphere_decoding(itpp::vec(Y, n), channel, radius, 1e6, 2, bits);
            pam.modulate_bits(bits < 0, x);
            std::copy_n(x._data(), n, X);
        }
    }
}
