// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/attributes.h>

#ifdef gnuradio_intforce_EXPORTS
#define INTFORCE_API __GR_ATTR_EXPORT
#else
#define INTFORCE_API __GR_ATTR_IMPORT
#endif
