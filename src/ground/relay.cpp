#include "ground/relay.h"

#include <fmt/core.h>
#include <spawn.h>
#include <sys/socket.h>
#include <sys/wait.h>

#include <condition_variable>
#include <csignal>
#include <list>
#include <map>
#include <mutex>
#include <sstream>

#include "camera/background.h"
#include "camera/file_descriptor.h"
#include "config/config_file.h"

namespace tellonav::ground {
namespace {

constexpr std::size_t kMaxMessageBytes = 64U << 20U;
constexpr std::string_view kRelayGreeting = "tellonav relay 1";
constexpr auto kLongestCommand = std::chrono::seconds(60);

struct RelayMessage {
  long id = 0;
  std::string word;
  std::string body;
};

bool send_message(int file, const RelayMessage& message) {
  return write_all(file, fmt::format("{} {} {}\n", message.id, message.word, message.body.size()) + message.body);
}

class MessageReader {
 public:
  explicit MessageReader(int file) : file_(file) {}

  /// Nothing at the end of the stream.
  std::optional<std::string> line() {
    while (received_.find('\n') == std::string::npos) {
      if (!read_more()) return std::nullopt;
    }
    std::string text = take(received_.find('\n') + 1);
    text.pop_back();
    return text;
  }

  std::optional<RelayMessage> message() {
    RelayMessage message;
    std::size_t size = 0;
    if (!(std::istringstream(line().value_or("")) >> message.id >> message.word >> size)) return std::nullopt;
    while (received_.size() < size) {
      if (!read_more()) return std::nullopt;
    }
    message.body = take(size);
    return message;
  }

 private:
  bool read_more() {
    std::array<char, 16384> chunk{};
    const ssize_t got = ::read(file_, chunk.data(), chunk.size());
    received_.append(chunk.data(), std::max<ssize_t>(got, 0));
    return (got > 0 || (got < 0 && errno == EINTR)) && received_.size() <= kMaxMessageBytes;
  }

  std::string take(std::size_t count) {
    std::string bytes = received_.substr(0, count);
    received_.erase(0, count);
    return bytes;
  }

  int file_;
  std::string received_;
};

/// One run of ssh.
class SshProcess {
 public:
  SshProcess(const std::string& host, const std::string& config_path) {
    std::array<int, 2> ends{};
    if (::socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0) return;
    socket_ = FileDescriptor(ends[0]);
    const FileDescriptor theirs(ends[1]);
    posix_spawn_file_actions_t actions{};
    ::posix_spawn_file_actions_init(&actions);
    for (const int file : {STDIN_FILENO, STDOUT_FILENO})
      ::posix_spawn_file_actions_adddup2(&actions, theirs.get(), file);
    const std::string command = "tellonav ground --stdio --config " + shell_word(config_path);
    const std::array<const char*, 12> words{"ssh",
                                            "-T",
                                            "-o",
                                            "ServerAliveInterval=1",
                                            "-o",
                                            "ServerAliveCountMax=5",
                                            "-o",
                                            "ConnectTimeout=10",
                                            "--",
                                            host.c_str(),
                                            command.c_str(),
                                            nullptr};
    if (::posix_spawnp(&pid_, words[0], &actions, nullptr, const_cast<char* const*>(words.data()), environ) != 0)
      pid_ = 0;
    ::posix_spawn_file_actions_destroy(&actions);
  }
  SshProcess(const SshProcess&) = delete;
  SshProcess& operator=(const SshProcess&) = delete;
  ~SshProcess() {
    if (pid_ == 0) return;
    ::kill(pid_, SIGTERM);
    ::waitpid(pid_, nullptr, 0);
  }

  int socket() const { return socket_.get(); }

 private:
  FileDescriptor socket_;
  pid_t pid_ = 0;
};

class RemoteJobs final : public Jobs {
 public:
  RemoteJobs(std::string host, std::string config_path)
      : host_(std::move(host)), config_path_(std::move(config_path)), thread_([this] { keep_connected(); }) {}
  RemoteJobs(const RemoteJobs&) = delete;
  RemoteJobs& operator=(const RemoteJobs&) = delete;
  ~RemoteJobs() override {
    std::unique_lock lock(mutex_);
    is_stopping_ = true;
    if (ssh_) ::shutdown(ssh_->socket(), SHUT_RDWR);
    changed_.notify_all();
    lock.unlock();
    thread_.join();
  }

  bool connects() {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return is_connected_ || ended_runs_ > 0; });
    return is_connected_;
  }

  std::string run(const std::string& job, const std::string& request) override {
    // Nothing waits for the answer to these. Otherwise a slow link would leave the browser no connection for `land`.
    const bool waits = job != "beat" && job != "leave";
    std::unique_lock lock(mutex_);
    const long id = ++last_id_;
    const int ended_runs = ended_runs_;
    if (!is_connected_ || !send_message(ssh_->socket(), {id, job, request})) throw lost();
    if (!waits) return R"({"ok":true})";
    const auto entry = answers_.try_emplace(id).first;
    const auto is_over = [&] { return entry->second || ended_runs_ != ended_runs; };
    if (job == "command") changed_.wait_for(lock, kLongestCommand, is_over);
    if (job != "command") changed_.wait(lock, is_over);
    std::optional<RelayMessage> answer = std::move(answers_.extract(entry).mapped());
    if (!answer) throw lost();
    if (answer->word == "bad_input") throw InputError(answer->body);
    if (answer->word != "done") throw std::runtime_error(answer->body);
    return std::move(answer->body);
  }

  void listen(const Listener& listener) override {
    const std::scoped_lock lock(mutex_);
    listener_ = listener;
    if (listener_ && is_connected_) send_message(ssh_->socket(), {0, "listen"});
  }

 private:
  std::runtime_error lost() const {
    return std::runtime_error("the ssh connection to " + host_ + " is lost. It is being tried again.");
  }

  void keep_connected() {
    for (std::unique_lock lock(mutex_); !is_stopping_;) {
      MessageReader reader(ssh_.emplace(host_, config_path_).socket());
      lock.unlock();
      // A login script may print something first.
      std::optional<std::string> line = reader.line();
      while (line && !line->ends_with(kRelayGreeting)) line = reader.line();
      lock.lock();
      is_connected_ = line.has_value();
      if (listener_ && is_connected_) send_message(ssh_->socket(), {0, "listen"});
      while (is_connected_) {
        changed_.notify_all();
        lock.unlock();
        std::optional<RelayMessage> message = reader.message();
        lock.lock();
        is_connected_ = message.has_value();
        if (message && message->id == 0 && listener_) listener_(message->body);
        if (message && answers_.contains(message->id)) answers_[message->id] = std::move(message);
      }
      ssh_.reset();
      ++ended_runs_;
      changed_.notify_all();
      changed_.wait_for(lock, std::chrono::seconds(1), [&] { return is_stopping_; });
    }
  }

  std::string host_;
  std::string config_path_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::optional<SshProcess> ssh_;
  bool is_connected_ = false;
  bool is_stopping_ = false;
  int ended_runs_ = 0;
  long last_id_ = 0;
  std::map<long, std::optional<RelayMessage>> answers_;
  Listener listener_;
  std::thread thread_;
};

RelayMessage answer_to(Jobs& jobs, const RelayMessage& request) {
  try {
    return {request.id, "done", jobs.run(request.word, request.body)};
  } catch (const InputError& error) {
    return {request.id, "bad_input", error.what()};
  } catch (const std::exception& error) {
    return {request.id, "refused", error.what()};
  }
}

}  // namespace

std::unique_ptr<Jobs> jobs_through_ssh(const std::string& host, const std::string& config_path) {
  auto jobs = std::make_unique<RemoteJobs>(host, config_path.empty() ? kDefaultConfigPath : config_path);
  if (!jobs->connects())
    throw std::runtime_error(
        fmt::format("ssh cannot start tellonav on {0}. See that `ssh {0} tellonav check` works.", printable(host)));
  return jobs;
}

void serve_relay(Jobs& jobs) {
  std::mutex mutex;
  const auto send = [&](const RelayMessage& message) {
    const std::scoped_lock lock(mutex);
    return send_message(STDOUT_FILENO, message);
  };
  fmt::print("{}\n", kRelayGreeting);
  std::fflush(stdout);
  std::list<Background<bool>> running;
  MessageReader reader(STDIN_FILENO);
  while (std::optional<RelayMessage> request = reader.message()) {
    running.remove_if([](const auto& job) { return job.is_ready(); });
    if (request->word == "listen") {
      jobs.listen([&](std::string_view line) { send({0, "telemetry", std::string(line)}); });
    } else {
      running.emplace_back([&, job = std::move(*request)] { return send(answer_to(jobs, job)); });
    }
  }
  jobs.listen({});
}

}  // namespace tellonav::ground
