//! The `[discretization]` table: which element and stabilization its keys name, and whether they fit together.

use super::outline::Outline;
use crate::{
    Result,
    case::{
        schema::{self, Enrichment, Faces, Form, Projection, Stabilization as Choice},
        text::{Key, Source},
    },
    element::{Element, Family, MAX_DEGREE, ProjectionSpace},
    physics::{Stabilization, SubgridModel},
};

const DEFAULT_DEGREE: usize = 2;

#[derive(Clone, Copy)]
pub struct ElementChoice {
    pub element: Element,
    pub pressure_degree: usize,
    /// As the case names it.
    pub choice: Choice,
    pub stabilization: Stabilization,
}

impl ElementChoice {
    pub fn is_equal_order(&self) -> bool {
        self.pressure_degree == self.element.degree
    }

    pub fn is_enriched(&self) -> bool {
        matches!(self.element.family, Family::TensorBubble1 | Family::TensorBubble2 | Family::SimplexBubble)
    }
}

/// The table's keys, on a mesh.
struct Keys<'a> {
    source: &'a Source,
    given: &'a mut schema::Discretization,
    outline: &'a Outline,
}

pub fn discretization(source: &Source, file: &mut schema::File, outline: &Outline) -> Result<ElementChoice> {
    let usual_form =
        if file.turbulence.model == SubgridModel::FineScale { Form::Gradient } else { Form::Streamline };
    let mut keys = Keys { source, given: &mut file.discretization, outline };
    match keys.given.element {
        schema::Element::Lagrange => keys.lagrange(usual_form),
        schema::Element::CrouzeixRaviart => keys.crouzeix_raviart(),
    }
}

impl Keys<'_> {
    fn refuse_if(&self, is_wrong: bool, key: &str, why: &str) -> Result<()> {
        if is_wrong { Err(self.source.error(&Key::of("discretization").at(key), why)) } else { Ok(()) }
    }

    fn is_simplex(&self) -> bool {
        self.outline.reference.is_simplex()
    }

    /// That of two-level LPS.
    fn usual_space(&self) -> ProjectionSpace {
        if self.is_simplex() { ProjectionSpace::MappedP } else { ProjectionSpace::MappedQ }
    }

    /// Refuses the keys of other methods. LPS's defaults may stay, so that one key switches from it.
    fn refuse_strays(&self, choice: Choice) -> Result<()> {
        let (given, is_lps) = (&*self.given, choice == Choice::Lps);
        let is_one_level = given.projection == Some(Projection::OneLevel);
        let of_lps = [
            ("projection", is_one_level),
            ("projection_space", given.projection_space.is_some_and(|space| space != self.usual_space())),
            ("form", given.form.is_some_and(|form| form != Form::Streamline)),
        ];
        for (key, is_chosen) in of_lps {
            self.refuse_if(
                is_chosen && !is_lps,
                key,
                "only stabilization = \"lps\" has this choice; remove this key",
            )?;
        }
        self.refuse_if(
            given.faces.is_some() && choice != Choice::Cip,
            "faces",
            "only stabilization = \"cip\" has this choice; remove this key",
        )?;
        self.refuse_if(
            given.enrichment.is_some() && !is_one_level,
            "enrichment",
            "only LPS with projection = \"one-level\" enriches the element; set that, or remove this key",
        )
    }

    fn crouzeix_raviart(&mut self) -> Result<ElementChoice> {
        self.refuse_if(
            !self.is_simplex(),
            "element",
            "this element needs triangles or tetrahedra; set mesh.box.shape = \"simplex\", or use a mesh file of them",
        )?;
        let degree = *self.given.degree.get_or_insert(1);
        self.refuse_if(degree != 1, "degree", "the Crouzeix-Raviart element has degree 1; remove this key")?;
        let pressure_degree = *self.given.pressure_degree.get_or_insert(0);
        self.refuse_if(
            pressure_degree != 0,
            "pressure_degree",
            "the Crouzeix-Raviart element has a pressure of degree 0; remove this key",
        )?;
        let choice = *self.given.stabilization.get_or_insert(Choice::Supg);
        self.refuse_if(
            !matches!(choice, Choice::Supg | Choice::None),
            "stabilization",
            "this method needs continuous elements; with Crouzeix-Raviart choose \"supg\" or \"none\"",
        )?;
        self.refuse_strays(choice)?;
        let element = Element::new(Family::CrouzeixRaviart, self.outline.reference.dimension, degree, false);
        Ok(ElementChoice { element, pressure_degree, choice, stabilization: Stabilization::Nonconforming })
    }

    fn lagrange(&mut self, usual_form: Form) -> Result<ElementChoice> {
        let [degree, pressure_degree] = self.degrees()?;
        let choice = *self.given.stabilization.get_or_insert(Choice::Lps);
        self.refuse_strays(choice)?;
        let (higher, lower) = (degree.max(2), degree.max(2) - 1);
        self.refuse_if(
            choice == Choice::None && pressure_degree == degree,
            "stabilization",
            &format!(
                "with equal degrees the pressure is unstable unless it is stabilized; choose another \
                 method, or degree = {higher} with pressure_degree = {lower}"
            ),
        )?;
        let family = if self.is_simplex() { Family::Simplex } else { Family::Tensor };
        let plain = Element::new(family, self.outline.reference.dimension, degree, false);
        let (element, stabilization) = match choice {
            Choice::Lps => self.lps(plain, usual_form)?,
            Choice::Supg => (plain, Stabilization::Supg),
            Choice::Cip => match *self.given.faces.get_or_insert(Faces::All) {
                Faces::All => (plain, Stabilization::InteriorPenalty),
                Faces::Patch => (Element { is_divided: true, ..plain }, Stabilization::PatchPenalty),
            },
            Choice::GlobalProjection => (plain, Stabilization::GlobalProjection),
            // LPS with no weights, because that has the fastest kernels.
            Choice::None if self.outline.is_halved && !self.is_simplex() => (
                Element { is_divided: true, projection: Some(ProjectionSpace::MappedQ), ..plain },
                Stabilization::Streamline,
            ),
            Choice::None => (plain, Stabilization::Streamline),
        };
        Ok(ElementChoice { element, pressure_degree, choice, stabilization })
    }

    /// The velocity's, then the pressure's.
    fn degrees(&mut self) -> Result<[usize; 2]> {
        let degree = *self.given.degree.get_or_insert(DEFAULT_DEGREE);
        self.refuse_if(
            !(1..=MAX_DEGREE).contains(&degree),
            "degree",
            &format!("the degree must be from 1 to {MAX_DEGREE}"),
        )?;
        let pressure_degree = *self.given.pressure_degree.get_or_insert(degree);
        let why = match degree {
            1 => "the pressure is continuous, so beside a velocity of degree 1 it has degree 1; remove \
                this key, or raise the degree"
                .into(),
            _ => format!(
                "the pressure has the velocity's degree or one less; set this to {degree} or {}",
                degree - 1
            ),
        };
        self.refuse_if(!(degree.max(2) - 1..=degree).contains(&pressure_degree), "pressure_degree", &why)?;
        Ok([degree, pressure_degree])
    }

    fn lps(&mut self, plain: Element, usual_form: Form) -> Result<(Element, Stabilization)> {
        let stabilization = match *self.given.form.get_or_insert(usual_form) {
            Form::Streamline => Stabilization::Streamline,
            Form::Gradient => Stabilization::Gradient,
            Form::CoarserMesh => Stabilization::CoarserMesh,
            Form::LeastSquares => Stabilization::LeastSquares,
            Form::LowRegularity => Stabilization::LowRegularity,
            Form::LowerDegree => {
                self.check_lower_degree(plain.degree)?;
                return Ok((plain, Stabilization::LowerDegree));
            }
        };
        let element = match *self.given.projection.get_or_insert(Projection::TwoLevel) {
            Projection::TwoLevel => {
                let needs_patches = self.is_simplex() || stabilization == Stabilization::CoarserMesh;
                Element { is_divided: needs_patches || !self.outline.stays_whole, ..plain }
            }
            Projection::OneLevel => Element { family: self.enriched_family()?, ..plain },
        };
        Ok((Element { projection: Some(self.projection_space(element.family)?), ..element }, stabilization))
    }

    fn check_lower_degree(&self, degree: usize) -> Result<()> {
        self.refuse_if(
            degree < 2,
            "form",
            "this form interpolates onto one degree less, so it needs degree 2 or more; raise that, or \
             choose \"coarser-mesh\"",
        )?;
        self.refuse_if(
            self.given.projection == Some(Projection::OneLevel),
            "projection",
            "the lower-degree form works on single cells with no enrichment; remove this key",
        )?;
        self.refuse_if(
            self.given.projection_space.is_some_and(|space| space != self.usual_space()),
            "projection_space",
            "the lower-degree form interpolates, and projects nothing; remove this key",
        )
    }

    fn enriched_family(&mut self) -> Result<Family> {
        if self.is_simplex() {
            self.refuse_if(
                self.given.enrichment.is_some(),
                "enrichment",
                "triangles and tetrahedra have only one enrichment; remove this key",
            )?;
            return Ok(Family::SimplexBubble);
        }
        Ok(match *self.given.enrichment.get_or_insert(Enrichment::Bubble1) {
            Enrichment::Bubble1 => Family::TensorBubble1,
            Enrichment::Bubble2 => Family::TensorBubble2,
        })
    }

    /// The pairs are those of Matthies, Skrzypacz and Tobiska (2007), which meet a local inf-sup condition.
    fn projection_space(&mut self, family: Family) -> Result<ProjectionSpace> {
        let usual = match family {
            Family::TensorBubble1 => ProjectionSpace::MappedP,
            Family::TensorBubble2 => ProjectionSpace::UnmappedP,
            _ => self.usual_space(),
        };
        let space = *self.given.projection_space.get_or_insert(usual);
        self.refuse_if(
            self.is_simplex() && space == ProjectionSpace::MappedQ,
            "projection_space",
            "this space needs quadrilaterals or hexahedra; choose \"mapped-p\", or remove this key",
        )?;
        self.refuse_if(
            family == Family::TensorBubble1 && space != usual,
            "projection_space",
            "enrichment = \"bubble-1\" has too few bubbles to be stable with this space; choose \
             \"mapped-p\", or enrichment = \"bubble-2\"",
        )?;
        Ok(space)
    }
}
