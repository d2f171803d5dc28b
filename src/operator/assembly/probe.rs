//! A form's entries, found by applying the kernel to one basis function at a time.

use crate::{
    operator::{
        kernel::integrate,
        matrix_free::{Known, Operator},
        workspace::{PRESSURE, Workspace},
    },
    physics::Form,
    simd::Real,
};

impl<T: Real> Operator<T> {
    /// The workspace's field for each scalar field of the space.
    pub fn field_numbers(&self) -> impl Iterator<Item = usize> + Clone + use<T> {
        (0..self.space.components).chain([PRESSURE])
    }

    /// Readies the workspace for [`Self::probe`] on a batch.
    pub fn start_probing<F: Form>(&self, batch: usize, known: Known<T>, workspace: &mut Workspace<T>) {
        self.field_numbers().for_each(|field| workspace.input_mut(field).fill(T::default()));
        self.gather_known::<F>(batch, known, workspace);
    }

    /// Applies the form to the function that has these (node, value) pairs in `field`, in every lane.
    pub fn probe<F: Form>(
        &self,
        form: F,
        batch: usize,
        field: usize,
        function: &[(usize, f64)],
        workspace: &mut Workspace<T>,
    ) {
        let width = self.batches.width;
        function.iter().for_each(|&(node, value)| {
            workspace.input_mut(field)[node * width..][..width].fill(T::of(value))
        });
        integrate(self, form, batch, workspace);
        function
            .iter()
            .for_each(|&(node, _)| workspace.input_mut(field)[node * width..][..width].fill(T::default()));
    }
}
