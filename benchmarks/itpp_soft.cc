// SPDX-License-Identifier: GPL-3.0-or-later
// IT++'s max-log demodulator and LDPC decoder over a batch, to be called through ctypes.
#include <itpp/comm/ldpc.h>
#include <itpp/comm/modulator_nd.h>

#include <algorithm>

namespace {

template <class Vector, class Matrix, class Modulator, class Scalar>
void demodulate(Modulator modulator,
                int count,
                int length,
                double variance,
                const Scalar* H,
                const Scalar* Y,
                double* ratios)
{
    const int n = modulator.get_dim(), bits = itpp::sum(modulator.get_k());
    const double unit = modulator.get_llrcalc().to_double(1);
    const itpp::QLLRvec prior = itpp::zeros_i(bits);
    itpp::QLLRvec found;
    for (int k = 0; k < count; ++k, H += n * n) {
        modulator.init_soft_demodulator(Matrix(H, n, n, true), variance);
        for (int t = 0; t < length; ++t, Y += n) {
            modulator.demodulate_soft_bits(
                Vector(Y, n), prior, found, Modulator::FULL_ENUM_MAXLOG);
            for (int bit = 0; bit < bits; ++bit)
                *ratios++ = unit * found[bit];
        }
    }
}

} // namespace

//! H is (count, n, n), Y is (count, length, n), and `ratios` is (count, length, bits).
extern "C" void demodulate_qam(int count,
                               int length,
                               int n,
                               int order,
                               double variance,
                               const std::complex<double>* H,
                               const std::complex<double>* Y,
                               double* ratios)
{
    demodulate<itpp::cvec, itpp::cmat>(
        itpp::ND_UQAM(n, order), count, length, variance, H, Y, ratios);
}

//! The same on the real embedding, with rails of unit energy.
extern "C" void demodulate_pam(int count,
                               int length,
                               int n,
                               int levels,
                               double variance,
                               const double* H,
                               const double* Y,
                               double* ratios)
{
    demodulate<itpp::vec, itpp::mat>(
        itpp::ND_UPAM(n, levels), count, length, variance, H, Y, ratios);
}

//! Flooding belief propagation, in place on `count` words of true likelihood ratios.
extern "C" void
decode_ldpc(int count, int z, int rows, int iterations, const int* shifts, double* ratios)
{
    const itpp::BLDPC_Parity checks(itpp::imat(shifts, rows, 24, true), z);
    itpp::LDPC_Code code(&checks, nullptr, false);
    code.set_exit_conditions(iterations, true, true);
    const itpp::LLR_calc_unit units = code.get_llrcalc();
    itpp::QLLRvec beliefs;
    for (int k = 0; k < count; ++k, ratios += 24 * z) {
        code.bp_decode(units.to_qllr(itpp::vec(ratios, 24 * z)), beliefs);
        std::copy_n(units.to_double(beliefs)._data(), 24 * z, ratios);
    }
}
