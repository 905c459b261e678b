// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_lessons.h"

#include <algorithm>
#include <cmath>

namespace gr::kerr::kernel {
namespace {

// Frames are alike if their Kerr phases are within this factor: their steps then are within 1.4.
constexpr double likeness = 2;
constexpr size_t most_lessons = 8;

double unlikeness(double a, double b) {
    return a == b ? 1 : std::max(a / b, b / a);
}

} // namespace

frame_lesson frame_lessons::recall(double kerr_rad) const {
    const auto distance = [&](const frame_lesson& l) { return unlikeness(l.kerr_rad, kerr_rad); };
    const auto nearest =
        std::min_element(d_lessons.begin(), d_lessons.end(),
                         [&](const auto& a, const auto& b) { return distance(a) < distance(b); });
    if (nearest == d_lessons.end() || !(distance(*nearest) <= likeness))
        return {};
    frame_lesson like = *nearest;
    for (double* steps : {&like.steps, &like.too_few, &like.audited})
        *steps *= kerr_rad > 0 ? std::sqrt(kerr_rad / like.kerr_rad) : 1;
    return like;
}

void frame_lessons::learn(const frame_lesson& lesson) {
    if (lesson.steps == 0)
        return;
    const auto is_replaced = [&](const frame_lesson& old) {
        return unlikeness(old.kerr_rad, lesson.kerr_rad) < std::sqrt(likeness);
    };
    d_lessons.erase(std::remove_if(d_lessons.begin(), d_lessons.end(), is_replaced),
                    d_lessons.end());
    if (d_lessons.size() == most_lessons)
        d_lessons.erase(d_lessons.begin());
    d_lessons.push_back(lesson);
}

} // namespace gr::kerr::kernel
