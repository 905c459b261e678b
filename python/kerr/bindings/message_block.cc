// SPDX-License-Identifier: GPL-3.0-or-later
// A block with message ports alone, whose work is done in Python. GNU Radio's own gateway would ask
// for the GIL on the scheduler's thread.
#include "python_function.h"

#include "call_abandoned.h"

#include <gnuradio/block.h>
#include <gnuradio/io_signature.h>

namespace gr::kerr::bindings {
namespace {

class message_block final : public gr::block {
public:
    message_block(const std::string& name, py::function on_start, py::function on_stop)
        : block(name, io_signature::make(0, 0, 0), io_signature::make(0, 0, 0)),
          d_on_start(share(std::move(on_start))), d_on_stop(share(std::move(on_stop))) {}

    bool start() override {
        return attempt([hook = d_on_start] { (*hook)(); }, false);
    }

    bool stop() override {
        return attempt([hook = d_on_stop] { (*hook)(); }, true);
    }

    void on_message(const pmt::pmt_t& port, py::function function) {
        set_msg_handler(port, [this, handler = share(std::move(function))](pmt::pmt_t message) {
            attempt([handler, message] { (*handler)(message); }, false);
        });
    }

private:
    bool attempt(std::function<void()> action, bool is_stopping) {
        try {
            in_python(std::move(action), is_stopping);
            return true;
        } catch (const call_abandoned&) {
        } catch (const std::exception& failure) {
            d_logger->error("{:s}", failure.what());
        }
        return false;
    }

    const std::shared_ptr<const py::object> d_on_start, d_on_stop;
};

} // namespace

void bind_message_block(py::module_& module) {
    py::class_<message_block, gr::block, gr::basic_block, std::shared_ptr<message_block>>(
        module, "message_block")
        .def(py::init(&gnuradio::make_block_sptr<message_block, const std::string&, py::function,
                                                 py::function>))
        .def("on_message", &message_block::on_message);
}

} // namespace gr::kerr::bindings
