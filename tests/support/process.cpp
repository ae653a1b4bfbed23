#include "support/process.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <thread>

#include "camera/frame_source.h"

namespace tellonav::testing {

Process::Process(std::vector<std::string> arguments, const std::vector<std::string>& environment) {
  if (arguments[0] == "tellonav" || arguments[0] == "tellonavd") arguments[0] = binary_path("bin/" + arguments[0]);
  std::vector<std::string> variables = environment;
  std::vector<char*> argv;
  std::vector<char*> envp;
  argv.reserve(arguments.size() + 1);
  envp.reserve(variables.size() + 1);
  for (std::string& argument : arguments) argv.push_back(argument.data());
  for (std::string& variable : variables) envp.push_back(variable.data());
  for (char** inherited = environ; *inherited != nullptr; ++inherited) envp.push_back(*inherited);
  argv.push_back(nullptr);
  envp.push_back(nullptr);

  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, (folder_ / "out").c_str(), O_WRONLY | O_CREAT, 0600);
  posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, (folder_ / "err").c_str(), O_WRONLY | O_CREAT, 0600);
  const int error = ::posix_spawnp(&pid_, argv[0], &actions, nullptr, argv.data(), envp.data());
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0) throw std::runtime_error("cannot start " + arguments[0]);
}

Process::~Process() {
  if (status_) return;
  signal(SIGKILL);
  ::waitpid(pid_, nullptr, 0);
}

void Process::signal(int number) const {
  if (!status_) ::kill(pid_, number);
}

std::optional<int> Process::wait(double timeout_s) {
  int status = 0;
  if (!status_ && eventually([&] { return ::waitpid(pid_, &status, WNOHANG) == pid_; }, timeout_s)) {
    status_ = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
  }
  return status_;
}

Result run(std::vector<std::string> arguments) {
  Process process(std::move(arguments));
  const int status = process.wait().value_or(-1);
  return {status, process.out(), process.err()};
}

Result must_run(std::vector<std::string> arguments) {
  const std::string name = arguments[0];
  Result result = run(std::move(arguments));
  if (result.status != 0) throw std::runtime_error(name + " failed: " + result.out + result.err);
  return result;
}

bool eventually(const std::function<bool()>& condition, double timeout_s) {
  const double deadline_s = monotonic_now_s() + timeout_s;
  while (!condition()) {
    if (monotonic_now_s() > deadline_s) return false;
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
  return true;
}

}  // namespace tellonav::testing
