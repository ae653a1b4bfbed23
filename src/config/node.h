// A parsed YAML or XML document whose every part knows its line, with accessors that throw InputError.
#pragma once

#include <Eigen/Core>
#include <memory>
#include <span>
#include <vector>

#include "config/text_file.h"

namespace tellonav {

struct Node {
  enum class Kind { empty, scalar, list, table };

  Kind kind = Kind::empty;
  std::shared_ptr<const std::string> file;
  int line = 1;
  int column = 0;
  std::string key;   ///< In its table.
  std::string name;  ///< For messages, such as "camera.mount.position".
  std::string scalar;
  std::vector<Node> children;

  [[noreturn]] void fail(const std::string& message) const;

  /// Requires a table with no keys but these. An empty node counts as an empty table.
  void allow_keys(std::initializer_list<std::string_view> keys) const;
  /// Null if the key is absent.
  const Node* find(std::string_view wanted) const;
  /// `example` shows the missing line's value.
  const Node& require(std::string_view wanted, std::string_view example) const;
  /// Requires that `version`, if present, is one that this program reads.
  void check_version() const;

  const std::vector<Node>& list(std::size_t most) const;
  const std::string& text() const;
  double number() const;
  /// `unit` is for the message.
  double number(double least, double most, std::string_view unit) const;
  int integer(int least, int most) const;
  bool boolean() const;
  /// The index of the word, in any letter case.
  std::size_t choice(std::span<const std::string_view> words) const;
  /// A list of exactly `count` numbers.
  std::vector<double> numbers(std::size_t count) const;
  Eigen::Vector3d vector3() const;
  /// A list of three angles in degrees, as radians.
  Eigen::Vector3d angles_rad() const;
};

// Limits on memory and time for a damaged file. They are guesses, far above what a real file needs.
inline constexpr int kMaxNesting = 16;
inline constexpr int kMaxNodes = 200000;

/// Also reads JSON, and OpenCV's dialect of YAML. To bound its memory, `max_marks` limits the file's brackets, quotes
/// and dashes.
Node parse_yaml(const TextFile& file, int max_marks = kMaxNodes);

/// OpenCV's XML, as the tree that its YAML would give.
Node parse_opencv_xml(const TextFile& file);

/// A sentence that names the known word nearest to a mistyped one, or lists them all.
std::string suggestion(std::string_view typed, std::span<const std::string_view> known);

/// Fills in each node's `name`, and refuses repeated keys.
void finish_document(Node& root);

}  // namespace tellonav
