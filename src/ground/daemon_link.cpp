#include "ground/daemon_link.h"

#include "camera/frame_source.h"
#include "config/text_file.h"
#include "rounds/snapshot.h"

namespace tellonav::ground {
namespace {

constexpr double kForgetPageAfterS = 10.0;  // Well after the daemon has given up on it.
constexpr int kLiveJpegQuality = 70;

bool is_among(const std::string& command, std::initializer_list<std::string_view> names) {
  return std::find(names.begin(), names.end(), command) != names.end();
}

}  // namespace

void DaemonLink::listen(Jobs::Listener listener) {
  is_listening_ = false;
  if (listener_.joinable()) listener_.join();
  if (!listener) return;
  is_listening_ = true;
  listener_ = std::thread([this, listener = std::move(listener)] {
    while (is_listening_) {
      try {
        ControlConnection connection(socket_);
        connection.ask(R"({"command":"subscribe"})");
        while (is_listening_) listener(connection.receive_line());
      } catch (const std::runtime_error&) {
        std::this_thread::sleep_for(std::chrono::milliseconds(250));
      }
    }
  });
}

std::shared_ptr<DaemonLink::Pilot> DaemonLink::pilot_of(const std::string& page, bool creates) {
  const std::scoped_lock lock(mutex_);
  const double now_s = monotonic_now_s();
  std::erase_if(pilots_, [&](const auto& entry) { return now_s - entry.second->heard_at_s > kForgetPageAfterS; });
  if (creates) pilots_.try_emplace(page, std::make_shared<Pilot>());
  const auto found = pilots_.find(page);
  if (found == pilots_.end()) return nullptr;
  found->second->heard_at_s = now_s;
  return found->second;
}

std::string DaemonLink::command(const std::string& page, Json request) {
  const std::string name = request.at("command");
  request["keep_open"] = false;
  if (is_among(name, {"land", "home", "hold", "resume", "stop-motors", "reload"}))
    return ControlConnection(socket_).ask(to_text(request), name == "reload");
  if (!is_among(name, {"takeoff", "start", "goto", "cancel", "photo", "scan"}))
    throw InputError("the page has no command " + in_quotes(name) + ".");
  request["keep_open"] = true;
  const std::shared_ptr<Pilot> pilot = pilot_of(page, true);
  const std::scoped_lock lock(pilot->mutex);
  try {
    if (!pilot->connection) pilot->connection.emplace(socket_);
    return pilot->connection->ask(to_text(request), name == "start");
  } catch (const std::runtime_error&) {
    pilot->connection.reset();
    throw;
  }
}

void DaemonLink::beat(const std::string& page) {
  const std::shared_ptr<Pilot> pilot = pilot_of(page, false);
  if (!pilot) return;
  // A command that is under way says as much.
  const std::unique_lock lock(pilot->mutex, std::try_to_lock);
  try {
    if (lock && pilot->connection) pilot->connection->ask(R"({"command":"status","keep_open":true})");
  } catch (const std::runtime_error&) {
    pilot->connection.reset();
  }
}

void DaemonLink::leave(const std::string& page) {
  const std::scoped_lock lock(mutex_);
  pilots_.erase(page);
}

std::string DaemonLink::picture() {
  ControlConnection camera(socket_);
  Json answer = Json::parse(camera.ask(R"({"command":"camera"})"));
  if (answer.at("ok") == true) answer = Json::parse(camera.ask(R"({"command":"frame","width":320})"));
  if (answer.at("ok") != true) throw std::runtime_error(answer.at("message").get<std::string>());
  const std::string bytes = camera.receive_bytes(answer.at("bytes"));
  Snapshot frame{.is_full_range = answer.at("format") == "yuvj420p"};
  frame.grey.resize(answer.at("width"), answer.at("height"));
  if (answer.at("format") != "gray") frame.chroma.resize(frame.grey.width / 2, frame.grey.height);
  if (bytes.size() != frame.grey.pixels.size() + frame.chroma.pixels.size())
    throw std::runtime_error("the frame is damaged.");
  std::copy_n(bytes.begin(), frame.grey.pixels.size(), frame.grey.pixels.begin());
  std::copy(bytes.begin() + std::ssize(frame.grey.pixels), bytes.end(), frame.chroma.pixels.begin());
  return codec().to_jpeg(frame.to_raster(true), kLiveJpegQuality);
}

std::optional<ControlAnswer> DaemonLink::status() const {
  std::optional<ControlConnection> connection;
  try {
    connection.emplace(socket_);
  } catch (const std::runtime_error&) {
    if (errno == EACCES) throw;
    return std::nullopt;
  }
  return parse_control_answer(connection->ask(R"({"command":"status"})"));
}

}  // namespace tellonav::ground
