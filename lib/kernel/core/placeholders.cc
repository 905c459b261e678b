// SPDX-License-Identifier: GPL-3.0-or-later
#include "placeholders.h"

#include <cmath>
#include <iomanip>
#include <sstream>

namespace gr::kerr::kernel {

void fill(std::string& text, const std::string& name, double value, int decimals) {
    std::ostringstream figure;
    figure.imbue(std::locale::classic());
    const double unit = std::pow(10, decimals); // rounded here, or it could read -0.0
    figure << std::fixed << std::setprecision(decimals) << std::round(value * unit) / unit + 0.0;
    if (const size_t at = text.find("{" + name + "}"); at != std::string::npos)
        text.replace(at, name.size() + 2, figure.str());
}

} // namespace gr::kerr::kernel
