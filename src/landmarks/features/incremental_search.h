// ORB feature extraction in steps of bounded cost, so that the extraction of one frame can be spread over many.
#pragma once

#include "landmarks/features/feature_search.h"

namespace tellonav {

/// It finds what FeatureSearch does, but at only three levels of the pyramid. Use it from one thread.
class IncrementalSearch {
 public:
  /// For frames of this size. Nothing is allocated after this.
  IncrementalSearch(int width, int height);

  /// Copies the image, and forgets the last one's features.
  void start(const GreyView& image);
  bool is_done() const { return level_ == levels_.size(); }
  /// Does the next part of the work, if any is left.
  void step();
  /// Those found so far. Each step only appends to them.
  std::span<const Feature> features() const { return features_; }

 private:
  enum class Stage { shrink, blur, detect, describe };
  struct Level {
    float scale;
    int wanted;
    GreyImage sharp;
    GreyImage blurred;
  };

  /// Does one small piece of the present stage, and returns about how many instructions that took.
  int advance();
  void begin(Stage stage);

  GreyImage frame_;
  std::vector<Level> levels_;
  std::vector<std::uint8_t> rows_;
  CornerSelector selector_;
  std::vector<Feature> features_;
  std::size_t level_ = 0;
  Stage stage_ = Stage::shrink;
  int next_ = 0;  // The row, cell or corner that the stage has reached.
};

}  // namespace tellonav
