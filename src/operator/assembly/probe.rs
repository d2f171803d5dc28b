//! A form's entries, found by applying the kernel to one basis function at a time.

use crate::{
    operator::{
        form::Form,
        known::{Known, Tabulated},
        matrix_free::Operator,
        workspace::Workspace,
    },
    simd::Real,
};

impl<T: Real> Operator<T> {
    /// Readies the workspace for [`Self::probe`] on a batch.
    pub fn start_probing<F: Form>(&self, batch: usize, known: Known<T>, workspace: &mut Workspace<T>) {
        self.restriction.components.iter().for_each(|&field| workspace.input_mut(field).fill(T::default()));
        self.gather_known::<F>(batch, known, workspace);
    }

    /// Applies the form to the function that has these (node, value) pairs in `field`, in every lane.
    pub fn probe<F: Form>(
        &self,
        (form, tabulated): (F, &Tabulated<T>),
        batch: usize,
        field: usize,
        function: &[(usize, f64)],
        workspace: &mut Workspace<T>,
    ) {
        let width = workspace.width();
        function.iter().for_each(|&(node, value)| {
            workspace.input_mut(field)[node * width..][..width].fill(T::of(value))
        });
        self.integrate(form, tabulated, batch, workspace);
        function
            .iter()
            .for_each(|&(node, _)| workspace.input_mut(field)[node * width..][..width].fill(T::default()));
    }
}
