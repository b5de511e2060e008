// The last rows of a signal, newest first, in one piece of memory.
#pragma once

#include "law/data.hpp"

namespace arslo {

// Each row is kept twice, so that any stretch back from the newest is contiguous.
class Ring {
 public:
  Ring(Index depth, Index width) : depth_(depth), rows_(Rows::Zero(2 * depth, width)) {}

  // Make the oldest row the newest, to be filled by `set`.
  void advance() { head_ = (head_ + depth_ - 1) % depth_; }

  template <typename Values>
  void set(Index column, const Values& values) {
    rows_.row(head_).segment(column, values.size()) = values.transpose();
    rows_.row(head_ + depth_).segment(column, values.size()) = values.transpose();
  }

  auto newest(Index count, Index age = 0) const { return rows_.middleRows(head_ + age, count); }

  // The rows, end to end, from a column of the newest on.
  auto flat(Index column, Index size) const {
    return Eigen::Map<const Eigen::VectorXd>(&rows_(head_, column), size);
  }

  // These columns of every row.
  auto columns(Index first, Index count) { return rows_.middleCols(first, count); }

 private:
  Index depth_;
  Index head_ = 0;
  Rows rows_;
};

}  // namespace arslo
