//! Classes of objects that one pointer may lead to, by unification (Steensgaard), with their cells kept apart by offset.
//!
//! A class that is read or written in two shapes, or that unknown code can reach, becomes part of `OUTSIDE`. So does
//! all that it points to.

use std::collections::BTreeMap;

/// A place in each object of a class.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Pointer {
    pub class: usize,
    pub offset: i64,
}

/// All memory of which nothing is known.
pub(super) const OUTSIDE: Pointer = Pointer { class: 0, offset: 0 };

impl Pointer {
    pub fn plus(self, bytes: i64) -> Pointer {
        Pointer { offset: self.offset.wrapping_add(bytes), ..self }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Cell {
    pub size: i64,
    /// Where it points, if it holds a pointer.
    pub target: Option<Pointer>,
}

struct Class {
    /// Where its offset 0 is, in the class that it has joined.
    parent: Option<Pointer>,
    /// Offsets this far apart are one place, as in an array. With 0 all differ.
    stride: i64,
    cells: BTreeMap<i64, Cell>,
}

enum Task {
    Merge(Pointer, Pointer),
    Insert(Pointer, Cell),
    Repeat(Pointer, i64),
}

pub(super) struct Classes {
    classes: Vec<Class>,
    pending: Vec<Task>,
}

impl Classes {
    pub fn new() -> Classes {
        let mut classes = Classes { classes: vec![], pending: vec![] };
        classes.fresh();
        classes
    }

    pub fn fresh(&mut self) -> Pointer {
        self.classes.push(Class { parent: None, stride: 0, cells: BTreeMap::new() });
        Pointer { class: self.classes.len() - 1, offset: 0 }
    }

    /// The one name that all pointers to this place share now.
    pub fn find(&mut self, mut pointer: Pointer) -> Pointer {
        while let Some(mut parent) = self.classes[pointer.class].parent {
            if let Some(above) = self.classes[parent.class].parent {
                parent = above.plus(parent.offset);
                self.classes[pointer.class].parent = Some(parent);
            }
            pointer = parent.plus(pointer.offset);
        }
        match self.classes[pointer.class].stride {
            _ if pointer.class == OUTSIDE.class => OUTSIDE,
            0 => pointer,
            stride => Pointer { offset: pointer.offset.rem_euclid(stride), ..pointer },
        }
    }

    pub fn merge(&mut self, a: Pointer, b: Pointer) {
        self.run(Task::Merge(a, b));
    }

    pub fn escape(&mut self, pointer: Pointer) {
        self.merge(pointer, OUTSIDE);
    }

    /// The pointer may move by any multiple of the step.
    pub fn repeat(&mut self, pointer: Pointer, step: i64) {
        self.run(Task::Repeat(pointer, step));
    }

    /// Notes a read or a write of something other than a pointer.
    pub fn touch(&mut self, place: Pointer, size: i64) {
        self.run(Task::Insert(place, Cell { size, target: None }));
    }

    /// Notes a read or a write of a pointer, and returns where that leads.
    pub fn target(&mut self, place: Pointer, size: i64) -> Pointer {
        let place = self.find(place);
        let known = self.classes[place.class].cells.get(&place.offset).filter(|cell| cell.size == size);
        if let Some(target) = known.and_then(|cell| cell.target).or((place == OUTSIDE).then_some(OUTSIDE)) {
            return target;
        }
        let target = self.fresh();
        self.run(Task::Insert(place, Cell { size, target: Some(target) }));
        target
    }

    /// The cell that holds the byte at this place, with its start.
    pub fn cell_around(&mut self, place: Pointer) -> Option<(Pointer, Cell)> {
        let place = self.find(place);
        let (&offset, &cell) = self.classes[place.class].cells.range(..=place.offset).next_back()?;
        (place.offset.wrapping_sub(offset) < cell.size).then_some((Pointer { offset, ..place }, cell))
    }

    pub fn is_array(&mut self, pointer: Pointer) -> bool {
        let class = self.find(pointer).class;
        self.classes[class].stride != 0
    }

    /// By class, whether a path of pointers leads there from one of the roots.
    pub fn reachable(&mut self, mut roots: Vec<Pointer>) -> Vec<bool> {
        let mut reached = vec![false; self.classes.len()];
        while let Some(pointer) = roots.pop() {
            let class = self.find(pointer).class;
            if !std::mem::replace(&mut reached[class], true) {
                roots.extend(self.classes[class].cells.values().filter_map(|cell| cell.target));
            }
        }
        reached
    }

    fn run(&mut self, task: Task) {
        self.pending.push(task);
        while let Some(task) = self.pending.pop() {
            match task {
                Task::Merge(a, b) => self.unite(a, b),
                Task::Insert(place, cell) => self.insert(place, cell),
                Task::Repeat(pointer, step) => self.fold(pointer, step),
            }
        }
    }

    fn unite(&mut self, a: Pointer, b: Pointer) {
        let (a, b) = (self.find(a), self.find(b));
        if a.class == b.class {
            return self.fold(a, a.offset.wrapping_sub(b.offset));
        }
        let weight = |pointer: Pointer| (pointer == OUTSIDE, self.classes[pointer.class].cells.len());
        let (kept, joining) = if weight(a) >= weight(b) { (a, b) } else { (b, a) };
        self.classes[joining.class].parent = Some(kept.plus(joining.offset.wrapping_neg()));
        self.insert_again(joining.class);
        self.pending.push(Task::Repeat(kept, self.classes[joining.class].stride));
    }

    fn fold(&mut self, pointer: Pointer, step: i64) {
        let class = self.find(pointer).class;
        let stride = greatest_common_divisor(self.classes[class].stride, step.saturating_abs());
        if stride != self.classes[class].stride {
            self.classes[class].stride = stride;
            self.insert_again(class);
        }
    }

    fn insert_again(&mut self, class: usize) {
        let cells = std::mem::take(&mut self.classes[class].cells);
        self.pending.extend(cells.into_iter().map(|(offset, cell)| Task::Insert(Pointer { class, offset }, cell)));
    }

    fn insert(&mut self, place: Pointer, cell: Cell) {
        let place = self.find(place);
        if place == OUTSIDE {
            return self.pending.extend(cell.target.map(|target| Task::Merge(target, OUTSIDE)));
        }
        let (class, end) = (&mut self.classes[place.class], place.offset.saturating_add(cell.size));
        let last_before_end = class.cells.range(..end).next_back();
        match last_before_end.filter(|&(offset, known)| offset.saturating_add(known.size) > place.offset) {
            None if class.stride == 0 || end <= class.stride => {
                class.cells.insert(place.offset, cell);
            }
            Some((&offset, known))
                if (offset, known.size, known.target.is_some()) == (place.offset, cell.size, cell.target.is_some()) =>
            {
                self.pending.extend(known.target.zip(cell.target).map(|(a, b)| Task::Merge(a, b)));
            }
            _ => self.pending.extend([Task::Insert(OUTSIDE, cell), Task::Merge(place, OUTSIDE)]),
        }
    }
}

fn greatest_common_divisor(a: i64, b: i64) -> i64 {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn merging_objects_merges_what_their_cells_point_to() {
        let mut classes = Classes::new();
        let (a, b) = (classes.fresh(), classes.fresh());
        let (first, second, other) = (classes.target(a.plus(8), 8), classes.target(b, 8), classes.target(a, 8));
        classes.merge(a.plus(8), b);
        assert_eq!(classes.find(first), classes.find(second));
        assert_ne!(classes.find(first), classes.find(other));
    }

    #[test]
    fn a_second_shape_gives_up_the_class_and_all_behind_it() {
        let spoilers: [fn(&mut Classes, Pointer); 4] = [
            |classes, object| classes.touch(object, 8),
            |classes, object| classes.touch(object.plus(7), 1),
            |classes, object| classes.touch(object.plus(-1), 2),
            |classes, object| classes.repeat(object, 4),
        ];
        for spoil in spoilers {
            let mut classes = Classes::new();
            let object = classes.fresh();
            let target = classes.target(object, 8);
            classes.touch(object.plus(8), 4);
            classes.repeat(object, 16);
            assert_ne!(classes.find(target), OUTSIDE);
            spoil(&mut classes, object);
            assert_eq!([classes.find(object), classes.find(target)], [OUTSIDE; 2]);
        }
    }
}
